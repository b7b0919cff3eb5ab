"""What several subcommands share, or what is too long for a subcommand's own file."""
