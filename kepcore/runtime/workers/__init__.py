"""Worker processes and their queue. Nothing here imports Streamlit, so workers start fast."""
