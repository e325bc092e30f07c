"""How results are compared between R and Python, whatever the job."""
