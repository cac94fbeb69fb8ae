"""Numbers with units, and the dimensions of formulas. Later stages see plain numbers in the model's own units."""
