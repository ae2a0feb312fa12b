"""Reading and writing the files that instruments, simulators and people make."""
