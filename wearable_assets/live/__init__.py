"""The stroke alarm on a live ward: from the broker to the disk, to the alarm, to people."""
