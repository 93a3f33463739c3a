"""The files that users bring, however they were saved, and safe ways to write ours."""
