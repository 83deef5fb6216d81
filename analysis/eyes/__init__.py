"""Whether the eyes pointed differently in the classes that a method tells apart."""
