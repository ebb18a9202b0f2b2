"""How images become data: transforms, masks, likelihoods, factors and simulation."""
