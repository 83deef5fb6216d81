"""The screens and the keyboard."""
