"""The study of Zhang, Li, Fang and Guo (arXiv:2608.00514), from the case files in jobs/paper."""
