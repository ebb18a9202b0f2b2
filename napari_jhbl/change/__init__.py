"""From an estimate to evidence of change, a mask, dates and regions."""
