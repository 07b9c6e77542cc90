"""The speed, memory and error-rate figures of docs/performance.md. Run with: make measure."""
