"""Reading users' files as editors, Windows and spreadsheets save them."""
