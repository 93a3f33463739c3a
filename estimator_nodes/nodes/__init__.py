"""Thin rclpy shells around the engines. No other package imports rclpy."""
