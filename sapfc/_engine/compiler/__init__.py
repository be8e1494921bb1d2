"""From expressions to instructions: graph, schedule, placement, terms, fusion, assembler."""
