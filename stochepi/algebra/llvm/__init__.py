"""Writing and compiling LLVM code, with no knowledge of models."""
