"""A how-to shows its example whole, so that the code which the slow tests train stands once."""

from pathlib import Path

EXAMPLES = Path(__file__).parents[2] / "examples"
RECIPES = {
    "power.md": "beat_closed_loop.py",
    "energy.md": "energy_ppo.py",
    "throughput.md": "full_buffer_ppo.py",
    "xr.md": "xr_ppo.py",
    "link.md": "link_ppo.py",
    "steering.md": "steering_ppo.py",
}


def code_block(page: str) -> str:
    return f"```python\n{(EXAMPLES / RECIPES[page]).read_text(encoding='utf-8')}```\n"
