"""The web app. It holds no analysis: it calls the public interface, and shows what that gives."""
