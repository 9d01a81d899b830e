"""Other venues: the links that protect their quotes, and a stand-in to rehearse against."""
