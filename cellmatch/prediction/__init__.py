"""From links to predicted rates: the features, the bundles and the models."""
