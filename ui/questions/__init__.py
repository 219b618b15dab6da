"""The four questions: what each asks for, its pages, and the algorithms that answer it."""
