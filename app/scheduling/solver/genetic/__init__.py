"""The genetic algorithm of Oleinikova et al. A chromosome is a `Recipe`."""
