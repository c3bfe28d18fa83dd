"""How `SparsePrecision` chooses its matrix, and the number or the price of its edges."""
