"""The room for problems with loads."""
