"""The compiled half of fastde. Private: any name here may change in any release."""
