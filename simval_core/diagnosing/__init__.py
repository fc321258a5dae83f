"""Deciding how history and runs are to be compared. `preparing` applies what is decided here."""
