"""How often does each test that simval shows reject a true null? See `__main__`."""
