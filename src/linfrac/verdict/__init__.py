"""Which questions to ask of a problem, and the status that their answers prove. Internal."""
