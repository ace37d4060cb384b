"""Where draws come from: callables, other libraries, programs and files."""
