# Detect and measure spindles, and assess them where there are marks.
name: detect
