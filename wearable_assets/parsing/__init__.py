"""Text, numbers and dates as people and programs write them, for settings, clinical tables and recordings alike."""
