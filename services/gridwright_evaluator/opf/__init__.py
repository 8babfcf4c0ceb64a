"""AC optimal power flow on Ipopt."""
