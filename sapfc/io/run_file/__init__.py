"""The run file: its layout, its lock, its reader and its writer."""
