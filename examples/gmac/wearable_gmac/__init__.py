"""Functional arm use by GMAC, as a plug-in of wearable-assets."""
