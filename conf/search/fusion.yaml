space:
  morlet__threshold: [2.5, 3.5, 4.5]
  rms__percentile: [93, 95, 97]
  arbiter__clusterer__n_clusters: [3, 5]
