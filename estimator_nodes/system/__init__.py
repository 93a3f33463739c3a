"""What a process meets in the system that runs it."""
