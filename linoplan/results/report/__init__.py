"""What a person reads. The tables are made once; every format draws from them."""
