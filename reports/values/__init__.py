"""Problems without queues, which people read by their value: rates, efficiencies, power, or a user's own cost."""
