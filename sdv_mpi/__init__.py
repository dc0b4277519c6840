"""SDV-DUGKS: rarefied gas flow as an ensemble of small discrete-velocity problems."""
