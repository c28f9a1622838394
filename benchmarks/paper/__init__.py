"""The paper's experiments. Each returns curves: {method: {setting: result}}."""
