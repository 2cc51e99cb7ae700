"""Serial schedule generation under every rule of the model, from an order and crews."""
