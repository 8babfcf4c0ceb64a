def write_report(r,p): return p
