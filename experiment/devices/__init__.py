"""The lab's hardware: sound cards, screens and marker outputs, and the processes that own them."""
