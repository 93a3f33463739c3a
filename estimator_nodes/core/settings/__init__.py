"""How a parameter is declared and checked, and the parameters that belong to no one sensor."""
