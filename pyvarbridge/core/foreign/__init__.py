"""Tables of other libraries than pandas."""
