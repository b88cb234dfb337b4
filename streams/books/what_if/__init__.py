"""Questions about books that are answered by full revaluation: scenario, hedge and explain."""
