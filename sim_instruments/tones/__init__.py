"""Signal generators and spectrum analysers."""
