"""Problems, options and results: plain data, validated once when it is constructed."""
