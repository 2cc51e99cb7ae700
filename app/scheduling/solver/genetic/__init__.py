"""The genetic algorithm of Oleinikova et al. A chromosome is an `ActivityList`."""
