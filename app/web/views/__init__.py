"""These models are the API's answers. The board draws its pages from them too."""
