"""Work that outgrows one process: many sequences, or one scene larger than memory."""
