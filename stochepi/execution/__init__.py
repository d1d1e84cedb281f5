"""What any long computation needs: workers, progress, seeds, provenance and stores."""
